from django import template

from ems.portal.saying import say

register = template.Library()
register.filter(say)
