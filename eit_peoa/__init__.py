"""Electrical impedance tomography by shapes: how many inclusions, where, of what, and how surely."""

from ._base import InputError
from .experiment.measurements import Measurements, Noise
from .experiment.setup import Bounds, Setup
from .experiment.simulation import simulate
from .forward.model import ForwardModel
from .forward.protocol import Protocol
from .geometry.domain import Domain
from .geometry.mesher import disk
from .geometry.shapes import Ellipse, Phantom, Polygon, Shape, Smooth
from .inverse.reconstruction import reconstruct, track
from .inverse.result import Reconstruction
from .inverse.segmentation import mask
from .io.measurements import read_frames, read_measurements, write_measurements
from .io.meshes import read_mesh, write_vtu
from .io.results import read_phantom, write_result
from .io.setup import read_setup

__all__ = [
    "Bounds",
    "Domain",
    "Ellipse",
    "ForwardModel",
    "InputError",
    "Measurements",
    "Noise",
    "Phantom",
    "Polygon",
    "Protocol",
    "Reconstruction",
    "Setup",
    "Shape",
    "Smooth",
    "disk",
    "mask",
    "read_frames",
    "read_measurements",
    "read_mesh",
    "read_phantom",
    "read_setup",
    "reconstruct",
    "simulate",
    "track",
    "write_measurements",
    "write_result",
    "write_vtu",
]
