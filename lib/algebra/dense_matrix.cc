#include "turbomimo/algebra/dense_matrix.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <string>

namespace turbomimo::algebra {
namespace {

constexpr double kMaxBits = 4e9;
constexpr double kMaxBitOperations = 2e13;

}  // namespace

DenseMatrix::DenseMatrix(int rows, int columns)
    : rows_(rows), columns_(columns), stride_((columns + kWordBits - 1) / kWordBits) {
  const double bits = static_cast<double>(rows) * columns;
  if (bits > kMaxBits || bits * std::min(rows, columns) > kMaxBitOperations) {
    throw std::length_error("this matrix needs a dense elimination of " + std::to_string(rows) +
                            " x " + std::to_string(columns) +
                            " bits, which is too large; put its sparse parity columns last");
  }
  words_.resize(rows * stride_);
}

std::vector<DenseMatrix::Pivot> DenseMatrix::reduce() {
  Indices origin(rows_);
  std::iota(origin.begin(), origin.end(), 0);
  std::vector<Pivot> pivots;
  for (int column = 0, rank = 0; column < columns_ && rank < rows_; ++column) {
    int found = rank;
    while (found < rows_ && !get(found, column)) ++found;
    if (found == rows_) continue;
    if (found != rank) std::swap_ranges(row(found), row(found) + stride_, row(rank));
    std::swap(origin[found], origin[rank]);
    const Word* pivot = row(rank);
    const size_t stride = stride_;
    for (int i = 0; i < rows_; ++i) {
      if (i == rank || !get(i, column)) continue;
      Word* target = row(i);
      for (size_t w = column / kWordBits; w < stride; ++w) target[w] ^= pivot[w];
    }
    pivots.push_back({origin[rank++], column});
  }
  return pivots;
}

}  // namespace turbomimo::algebra
