from django import template

from ems.portal.wording import plain

register = template.Library()
register.filter(plain)
