from rest_framework.pagination import PageNumberPagination


class Pages(PageNumberPagination):
    page_size = 100
    max_page_size = 1_000
    page_size_query_param = "page_size"
    page_query_description = "Which page, from 1."
    page_size_query_description = "Rows on a page: 100 unless given, and 1,000 at most."
    invalid_page_message = "There is no such page."


class IntervalPages(Pages):
    """A month of five-minute intervals fits on one."""

    page_size = max_page_size = 10_000
    page_size_query_description = "Rows on a page: 10,000 unless fewer are asked for."
