"""A seeded portfolio, timed stage by stage: python -m benchmarks.portfolio"""
