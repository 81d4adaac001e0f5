"""Live filters: compiling a recipe into a stored program, and the GEGL operation in C that renders one."""
