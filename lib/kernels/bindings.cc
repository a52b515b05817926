#include <pybind11/pybind11.h>

PYBIND11_MODULE(_kernels, module) { module.doc() = "Inner loops of turbomimo."; }
