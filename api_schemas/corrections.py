"""What measurements have shown of the ground. `fit` gives it, and `network` takes it."""

from typing import Annotated

from pydantic import Field

from api_schemas.base import Decibels, Request, Some, WholeNumber, is_none

MOST_CELLS = 10_000
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]
Name = Annotated[str, Field(max_length=200)]


class MastCorrections(Request):
    """The kriged shadowing towards one mast. The three lists pair up."""

    sites: Some[Name] | None = Field(default=None, exclude_if=is_none)
    """The names of the mast's sites. Without them, it is known by its position alone."""
    latitude_deg: Latitude
    """The mast's latitude in degrees north."""
    longitude_deg: Longitude
    """Its longitude in degrees east."""
    cells: Some[Annotated[int, Field(ge=1, le=MOST_CELLS), WholeNumber]] | None = Field(
        default=None, exclude_if=is_none
    )
    """Each cell, as a count from 1. Left out where neighbouring places share nothing."""
    gains_db: Some[Decibels] | None = Field(default=None, exclude_if=is_none)
    """By how much the level there lies over the plain model's, in dB."""
    explained: Some[Annotated[float, Field(ge=0, le=1)]] | None = Field(default=None, exclude_if=is_none)
    """The share of the variance `sigma_db`² that the readings explain there, as a fraction."""


class Corrections(Request):
    """The shadowing that was measured, in small cells of the ground along a log."""

    latitudes_deg: Annotated[list[Latitude], Field(min_length=1, max_length=MOST_CELLS, fail_fast=True)]
    """Each cell's latitude in degrees north."""
    longitudes_deg: Annotated[list[Longitude], Field(min_length=1, max_length=MOST_CELLS, fail_fast=True)]
    """Each cell's longitude in degrees east."""
    sigma_db: float = Field(ge=0, le=500)
    """The standard deviation of the shadowing that neighbouring places share, in dB."""
    decorrelation_m: float = Field(ge=0.1, le=1e8)
    """The distance over which its correlation falls to 1/e, in metres."""
    masts: Annotated[list[MastCorrections], Field(min_length=1, max_length=1000, fail_fast=True)]
    """The masts that were measured."""
