"""A planner's own margins for shadowing, fast fading and safety, which add up to the least margin."""

from scipy import special

from service.files.sheets.given import Given
from service.files.sheets.radios import ROUNDED_DB
from service.files.sheets.sources import Rank

_MARGINS = ("shadow_margin_db", "fast_fading_margin_db", "safety_margin_db")


def use_own_margins(given: Given) -> None:
    """Where the row's targets give such a margin, the planner's own is a result, and ours counts."""
    sigma_db, probability = given.peek("shadowing_sigma_db"), given.peek("location_probability")
    has_availability = "target_availability" in given
    has_shadow_margin = sigma_db is not None and (has_availability or probability is not None)
    given.forget(*["shadow_margin_db"] * has_shadow_margin, *["fast_fading_margin_db"] * has_availability)
    if has_availability:
        remedy = "To have it on top of the margin for that availability, rename it to other_losses_db"
        given.drop(_MARGINS, "its target is an availability", remedy=remedy)
    names = [name for name in _MARGINS if name in given]
    if not names:
        return
    least_db = sum(given.peek_or_fail(name) for name in names)
    text = "A margin is written without a minus sign, but this row's come to {:g} dB."
    given.doubts.warn_where(least_db < 0, "negative_loss", None, text, least_db)
    if has_shadow_margin:
        least_db = least_db + sigma_db * special.ndtri(probability)
    if "target_margin_db" in given:
        label, is_another = given.label("target_margin_db"), given.rank("target_margin_db") == Rank.WEAK
        own_db = given.column("target_margin_db")
        is_sum = abs(own_db - least_db) <= ROUNDED_DB
        text = (
            "'{}' may include the row's other margins or come on top of them, and the two were added. "
            "If it includes them, ignore their columns; if not, accept margins_added."
        )
        given.doubts.warn_where(is_sum == is_another, "margins_added", None, text, label)
        least_db = own_db + least_db * (is_another | (is_sum ^ True))
    given.replace(names[0], "target_margin_db", least_db)
    given.forget(*names)
