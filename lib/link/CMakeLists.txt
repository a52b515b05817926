turbomimo_extension(_link)
# NaN and Inf are removed before these loops, so complex products need not test for them.
target_compile_options(_link PRIVATE -fno-math-errno $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
