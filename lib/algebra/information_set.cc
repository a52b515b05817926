#include "turbomimo/algebra/information_set.h"

#include <algorithm>

#include "turbomimo/algebra/triangulation.h"

namespace turbomimo::algebra {
namespace {

// A basis of the codewords that are zero before column `tail`, as rows over the columns from there.
// `reduced` and `pivots` come from the effect of the gap, whose columns without a pivot are free.
DenseMatrix tail_codewords(const SparseMatrix& checks, int tail, const Triangulation& order,
                           const DenseMatrix& reduced,
                           const std::vector<DenseMatrix::Pivot>& pivots) {
  Indices free;
  size_t bound = 0;
  for (int i = 0; i < static_cast<int>(order.gap.size()); ++i) {
    if (bound < pivots.size() && pivots[bound].column == i) {
      ++bound;
    } else {
      free.push_back(i);
    }
  }
  const int count = static_cast<int>(free.size());
  DenseMatrix codewords(count, checks.columns() - tail);
  for (int first = 0; first < count; first += kWordBits) {
    const int lanes = std::min(kWordBits, count - first);
    std::vector<Word> values(checks.columns());
    for (int lane = 0; lane < lanes; ++lane) {
      values[order.gap[free[first + lane]]] = Word{1} << lane;
      for (size_t i = 0; i < bound; ++i) {
        values[order.gap[pivots[i].column]] |= Word{reduced.get(i, free[first + lane])} << lane;
      }
    }
    order.substitute(checks, values);
    for (int column = tail; column < checks.columns(); ++column) {
      for (Word rest = values[column]; rest != 0; rest &= rest - 1) {
        codewords.set(first + lowest_bit(rest), column - tail);
      }
    }
  }
  return codewords;
}

}  // namespace

// Only the last m columns, the tail, are triangulated, so all dense work is the size of the gap.
Indices earliest_information_set(const SparseMatrix& checks) {
  const int n = checks.columns(), tail = std::max(0, n - checks.rows());
  std::vector<bool> is_parity(n);
  std::fill(is_parity.begin() + tail, is_parity.end(), true);
  const Triangulation order(checks, is_parity);

  // Where the tail falls short of the rank, earlier columns make it up, the latest first.
  Indices candidates = order.gap;
  for (int column = tail - 1; column >= 0; --column) candidates.push_back(column);
  DenseMatrix effect = order.effect(checks, candidates);
  const auto pivots = effect.reduce();
  for (const auto& pivot : pivots) is_parity[candidates[pivot.column]] = true;

  // A column of the tail is a sum of later ones if a codeword starts there.
  for (const auto& pivot : tail_codewords(checks, tail, order, effect, pivots).reduce()) {
    is_parity[tail + pivot.column] = false;
  }

  Indices information;
  for (int column = 0; column < n; ++column) {
    if (!is_parity[column]) information.push_back(column);
  }
  return information;
}

}  // namespace turbomimo::algebra
