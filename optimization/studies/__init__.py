"""Replays a period under other strategies, tariffs or equipment. Nothing here writes a reading or a book."""
