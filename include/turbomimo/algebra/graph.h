#pragma once

#include "turbomimo/algebra/sparse_matrix.h"

namespace turbomimo::algebra {

// Progressive edge growth (Hu, Eleftheriou and Arnold) with row weights that differ by one at most.
// Returns the rows of each column in turn, or nothing if this seed runs into a dead end. Integer
// arithmetic only: released codes depend on every choice made here.
Indices grow_edges(int rows, const Indices& column_weights, uint64_t seed);

// The length of the shortest cycle of the Tanner graph, or 0 if it has none.
int girth(const SparseMatrix& checks);

}  // namespace turbomimo::algebra
