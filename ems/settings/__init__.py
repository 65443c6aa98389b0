from ems.settings.api import *  # noqa: F403
from ems.settings.base import *  # noqa: F403
from ems.settings.portal import *  # noqa: F403
from ems.settings.web import *  # noqa: F403
from ems.settings.work import *  # noqa: F403
