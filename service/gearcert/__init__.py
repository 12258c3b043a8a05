"""Grade cylindrical gears to ISO 1328 and certify them.

>>> from gearcert import Gear, tolerance
>>> tolerance("ISO 1328-2:1997", "total_radial_composite", 6, Gear(teeth=25, module=6), basis="table")
51.0
"""

from gearcert.analysis.tooth_size import ToothSize
from gearcert.common.errors import GearcertError, InputError, ScopeError
from gearcert.domain.gear import Gear
from gearcert.domain.quantities import Quantity
from gearcert.standards import tolerance

__version__ = "0.1.0"
__all__ = ["Gear", "GearcertError", "InputError", "Quantity", "ScopeError", "ToothSize", "__version__", "tolerance"]
