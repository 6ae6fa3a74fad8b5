"""The requests and answers of the HTTP API, as Pydantic models."""
