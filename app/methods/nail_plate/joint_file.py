"""JOINT.toml: the nailed areas of one plate, their joint edges and their loads."""

import itertools
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from app.config.toml_file import ConfigFile
from app.records.series_details import Line
from drivers.settings import Settings
from evaluation.nail_plate import edges, joint, stress

Number = Annotated[float, Field(ge=-1e6, le=1e6, strict=True)]
Point = tuple[Number, Number]


def _name(value: Any) -> Any:
    """Members and combinations often go by a number."""
    if isinstance(value, str) and not value.strip():
        raise ValueError("is empty")
    return str(value) if type(value) is int else value


Name = Annotated[Line, BeforeValidator(_name)]


class Capacity(Settings):
    angle_deg: float = Field(ge=0, le=90)
    capacity_n_per_mm: float = Field(ge=0.01, le=1e5)


class Edge(Settings):
    from_mm: Point
    to_mm: Point
    capacity_n_per_mm: float | None = Field(default=None, ge=0.01, le=1e5)


class Load(Settings):
    combination: Name
    force_x_kn: float = Field(default=0.0, ge=-1e6, le=1e6)
    force_y_kn: float = Field(default=0.0, ge=-1e6, le=1e6)
    moment_knm: float = Field(default=0.0, ge=-1e6, le=1e6)


class Area(Settings):
    name: Name
    centroid_mm: Point
    edges: tuple[Edge, ...] = Field(min_length=1, max_length=20)
    loads: tuple[Load, ...] = Field(min_length=1, max_length=500)


class Joint(ConfigFile):
    name: Name
    plate_angle_deg: float = Field(default=0.0, ge=-360, le=360)
    capacities: tuple[Capacity, ...] = ()
    pairs: tuple[tuple[Name, Name], ...] = ()
    areas: tuple[Area, ...] = Field(min_length=1, max_length=12)

    @classmethod
    def locate(cls, name: str | Path) -> Path:
        """Joints are not kept in the configuration folder."""
        return Path(name)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [area.name for area in self.areas]
        _refuse_twice(names, "areas: the name")
        _refuse_twice([f"{capacity.angle_deg:g}" for capacity in self.capacities], "capacities: the angle")
        for number, pair in enumerate(self.pairs, 1):
            if len(set(pair) & set(names)) != 2:
                raise ValueError(f"pairs[{number}]: must name two of the areas {', '.join(names)}")
        every = {load.combination for area in self.areas for load in area.loads}
        for number, area in enumerate(self.areas, 1):
            combinations = [load.combination for load in area.loads]
            _refuse_twice(combinations, f"areas[{number}].loads: combination")
            if missing := sorted(every - set(combinations)):
                raise ValueError(
                    f"areas[{number}].loads: combination {missing[0]} is missing. Every area needs each"
                )
        self.nailed_areas()
        return self

    def nailed_areas(self) -> list[joint.Area]:
        return [self._area(area, f"areas[{number}]") for number, area in enumerate(self.areas, 1)]

    def _area(self, area: Area, place: str) -> joint.Area:
        chain = [self._edge(edge, f"{place}.edges[{number}]") for number, edge in enumerate(area.edges, 1)]
        for (first, one), (second, other) in itertools.combinations(enumerate(chain, 1), 2):
            if (shared := edges.overlap_mm(one, other)) and shared[1] - shared[0] > 0.01:
                raise ValueError(
                    f"{place}.edges: {first} and {second} overlap, so that length would count twice"
                )
        centroid = complex(*area.centroid_mm)
        loads = {
            load.combination: stress.Load(
                centroid, 1e3 * complex(load.force_x_kn, load.force_y_kn), 1e6 * load.moment_knm
            )
            for load in area.loads
        }
        return joint.Area(area.name, centroid, chain, loads)

    def _edge(self, edge: Edge, place: str) -> edges.Edge:
        start, end = complex(*edge.from_mm), complex(*edge.to_mm)
        if abs(end - start) <= edges.NEAR_MM:
            raise ValueError(
                f"{place}: is no longer than {edges.NEAR_MM:g} mm. Are its points in millimetres?"
            )
        angle_deg = edges.angle_to_plate_deg(start, end, self.plate_angle_deg)
        by_angle = [(capacity.angle_deg, capacity.capacity_n_per_mm) for capacity in self.capacities]
        capacity = edge.capacity_n_per_mm or (edges.capacity_at(angle_deg, by_angle) if by_angle else None)
        if capacity is None:
            raise ValueError(
                f"{place}: has no capacity_N_per_mm, and `capacities` do not cover its {angle_deg:.1f}° to the plate"
            )
        return edges.Edge(start, end, capacity)


def _refuse_twice(values: list[str], what: str) -> None:
    if twice := [value for value in values if values.count(value) > 1]:
        raise ValueError(f"{what} {twice[0]} is given twice")
