"""The bundled grids. Each is a function that returns a pandapower net."""
