#pragma once

#include "turbomimo/algebra/sparse_matrix.h"

namespace turbomimo::algebra {

// The earliest information set: the columns that are sums of columns to their right, rising.
// It is a property of the code, whichever way it is computed.
Indices earliest_information_set(const SparseMatrix& checks);

}  // namespace turbomimo::algebra
