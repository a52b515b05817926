// Run-time choice of the SIMD target.
#pragma once

// Defines turbomimo::name, which calls the best version of it that this processor can run.
#define TURBOMIMO_DISPATCH(name, parameters, arguments)          \
  namespace turbomimo {                                          \
  HWY_EXPORT(name);                                              \
  void name parameters { HWY_DYNAMIC_DISPATCH(name) arguments; } \
  }
