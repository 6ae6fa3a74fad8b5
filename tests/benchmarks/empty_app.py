"""An empty Pydantic POST on the same server stack: the ceiling for warm queries."""

from fastapi import FastAPI
from pydantic import BaseModel


class Empty(BaseModel):
    pass


app = FastAPI()


@app.post("/empty")
async def empty(body: Empty) -> Empty:
    return body
