turbomimo_extension(_ofdm)
target_link_libraries(_ofdm PRIVATE hwy::hwy)
target_include_directories(_ofdm PRIVATE ../kernels) # for the SIMD helpers
# NaN and Inf are removed before these loops, so complex products need not test for them.
target_compile_options(_ofdm PRIVATE
  -fno-math-errno -Wno-psabi $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
