"""The versions of the arithmetic.

What was issued is replayed under the version that made it, for good. So a correction never replaces the old
arithmetic: it raises ARITHMETIC_VERSION, adds its words here, and runs only where `inputs.version` has reached it.
A new option needs no version, since its default leaves old inputs as they were.
"""

ARITHMETIC_VERSION = 3

SWAP_DAYS_COUNT_ONCE = 2
EV_USERS_BY_DAY = 3

# By the version that mends it, each fault as a resident's invoice will name it.
FAULTS = {
    SWAP_DAYS_COUNT_ONCE: "part of the day on which a meter was replaced had been counted twice",
    EV_USERS_BY_DAY: "shared charging had been divided among drivers on days when they had no car or charger here",
}
