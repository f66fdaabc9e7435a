"""The routes that describe the model, and rename, remove and restore its classes."""

from typing import Any, Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from .teacher import Teacher


class TestThenTrain(BaseModel):
    labels: int
    accuracy: float | None = Field(description="The share of labels that the model predicted before learning them")


class DriftNotice(BaseModel):
    measure: Literal["accuracy", "unknown_rate"]
    before: float
    after: float
    time: float = Field(description="Unix time on the daemon's clock")
    detail: str


class Model(BaseModel):
    version: str
    learner: str
    features: str
    classes: dict[str, int] = Field(description="Examples of each class")
    test_then_train: TestThenTrain
    drift: list[DriftNotice] = Field(description="The latest notices since the daemon started, oldest first")


def class_routes(teacher: Teacher) -> APIRouter:
    router = APIRouter(prefix="/api")

    @router.get("/model", response_model=Model)
    async def read_model() -> Any:
        return await teacher.describe()

    return router
