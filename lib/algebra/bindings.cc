#include <pybind11/pybind11.h>

PYBIND11_MODULE(_algebra, module) { module.doc() = "Inner loops of turbomimo."; }
