turbomimo_extension(_kernels)
target_link_libraries(_kernels PRIVATE hwy::hwy)
