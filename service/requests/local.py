"""The limits and the memo for computing in the user's own process, as the command and the library do."""

from service.cache.memo import Memo
from service.cache.redis_store import store_for
from service.settings import Settings

UNLIMITED = 2**53

# These protect a shared server. In the user's own process they hold only where the user has set them.
_SERVER_LIMITS = (
    "max_body_bytes",
    "max_json_values",
    "max_batch_items",
    "max_csv_rows",
    "max_samples",
    "max_margins",
    "max_map_bytes",
    "max_map_pixels",
    "max_work",
)


def local_limits(settings: Settings) -> Settings:
    lifted = {name: UNLIMITED for name in _SERVER_LIMITS if name not in settings.model_fields_set}
    return settings.model_copy(update=lifted)


def local_memo(settings: Settings) -> Memo:
    """With Redis behind it, if the settings name one."""
    return Memo(settings.cache_entries, store_for(settings))
