"""The plant file's `planning` section."""

from dataclasses import dataclass

from pydantic import ConfigDict

from offbalance.plant.layout import Layout
from offbalance.plant.yaml_file import Document, Section


class PlanningSection(Section):
    """Where instruments could go, and what they should achieve."""

    model_config = ConfigDict(extra="allow")


@dataclass(frozen=True)
class Planning:
    pass


def build_planning(section: PlanningSection, layout: Layout, document: Document) -> Planning:
    return Planning()
