"""A simulated scene as a source."""

from ..sim import simulate
from .addresses import settings_of, target_of
from .options import Source, SourceOptions


def open_scene(address: str, options: SourceOptions) -> Source:
    scene = target_of(address)
    simulation = simulate(scene, options.cfg, **settings_of(address))
    used = ("mounting",) if scene == "chest" else ("cfg",) * bool(simulation.config)
    return Source(simulation.chunks, config=simulation.config, used_options=used)
