"""What a method of one's own works with, under the name that the manual gives it."""

from stackelberg.planning.model.arrays import IndexedRoute, InstanceArrays, arrays_of, features_of

__all__ = ["IndexedRoute", "InstanceArrays", "Trip", "arrays_of", "features_of"]

Trip = IndexedRoute  # its earlier name, which released programs import
