#include "turbomimo/algebra/dense_matrix.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <string>

namespace turbomimo::algebra {
namespace {

constexpr double kMaxBits = 4e9;
constexpr double kMaxBitOperations = 2e13;
constexpr size_t kChunkWords = 32;  // keeps the tables of sums in cache

void add(const Word* __restrict source, size_t count, Word* __restrict target) {
  for (size_t w = 0; w < count; ++w) target[w] ^= source[w];
}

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

// The method of four Russians, on one stripe of 64 columns at a time.
std::vector<DenseMatrix::Pivot> DenseMatrix::reduce() {
  Indices origin(rows_);
  std::iota(origin.begin(), origin.end(), 0);
  std::vector<Pivot> pivots;
  for (size_t stripe = 0; stripe < stride_; ++stripe) {
    const int first = static_cast<int>(pivots.size());
    const int last = gather_basis(stripe, first, origin);
    Word mask = 0;
    for (int bit = 0, rank = first; rank < last; ++bit) {
      const int column = static_cast<int>(stripe) * kWordBits + bit;
      int found = rank;
      while (found < last && !get(found, column)) ++found;
      if (found == last) continue;
      swap_rows(found, rank, origin);
      for (int i = first; i < last; ++i) {
        if (i != rank && get(i, column)) add(row(rank) + stripe, stride_ - stripe, row(i) + stripe);
      }
      pivots.push_back({origin[rank++], column});
      mask |= Word{1} << bit;
    }
    if (mask != 0) clear_other_rows(stripe, mask, first, last);
  }
  return pivots;
}

void DenseMatrix::swap_rows(int i, int j, Indices& origin) {
  if (i != j) std::swap_ranges(row(i), row(i) + stride_, row(j));
  std::swap(origin[i], origin[j]);
}

int DenseMatrix::gather_basis(size_t stripe, int first, Indices& origin) {
  Word basis[kWordBits] = {};  // by lowest set bit
  int last = first;
  for (int i = first; i < rows_ && last - first < kWordBits; ++i) {
    Word rest = row(i)[stripe];
    while (rest != 0 && basis[lowest_bit(rest)] != 0) rest ^= basis[lowest_bit(rest)];
    if (rest == 0) continue;
    basis[lowest_bit(rest)] = rest;
    swap_rows(i, last++, origin);
  }
  return last;
}

void DenseMatrix::clear_other_rows(size_t stripe, Word mask, int first, int last) {
  std::vector<Word> selected(rows_);
  for (int i = 0; i < rows_; ++i) selected[i] = i < first || i >= last ? row(i)[stripe] & mask : 0;

  // For each byte of the stripe, the sum of every subset of its pivot rows.
  const size_t chunk = std::min(kChunkWords, stride_ - stripe);
  std::vector<Word> sums(sizeof(Word) * 256 * chunk);
  const auto sum = [&](int byte, Word subset) { return &sums[(byte * 256 + subset) * chunk]; };
  for (size_t start = stripe; start < stride_; start += chunk) {
    const size_t count = std::min(chunk, stride_ - start);
    int pivot = first;
    for (Word rest = mask; rest != 0; rest &= rest - 1, ++pivot) {
      const int byte = lowest_bit(rest) / 8, bit = lowest_bit(rest) % 8;
      for (Word subset = 0; subset < Word{1} << bit; ++subset) {
        if (subset & ~(mask >> 8 * byte)) continue;
        Word* larger = sum(byte, subset | 1 << bit);
        std::copy_n(sum(byte, subset), count, larger);
        add(row(pivot) + start, count, larger);
      }
    }
    for (int i = 0; i < rows_; ++i) {
      for (int byte = 0; byte < 8; ++byte) {
        const Word subset = selected[i] >> 8 * byte & 255;
        if (subset != 0) add(sum(byte, subset), count, row(i) + start);
      }
    }
  }
}

}  // namespace turbomimo::algebra
