#include "turbomimo/algebra/encoder.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace turbomimo::algebra {
namespace {

constexpr int kByteBits = 8;

// Sets bit f of values[place(j)] to byte j of frame f, for up to 64 frames. Eight frames are first
// merged into bytes, in a loop that compilers vectorise.
template <class Place>
void slice(const uint8_t* frames, int count, size_t length, Place place,
           std::vector<Word>& values) {
  std::fill(values.begin(), values.end(), 0);
  std::vector<uint8_t> buffer(length);
  uint8_t* merged = buffer.data();
  for (int first = 0; first < count; first += kByteBits) {
    std::fill_n(merged, length, 0);
    for (int f = std::min(count, first + kByteBits) - 1; f >= first; --f) {
      const uint8_t* frame = frames + f * length;
      for (size_t j = 0; j < length; ++j) merged[j] = 2 * merged[j] + (frame[j] & 1);
    }
    for (size_t j = 0; j < length; ++j) values[place(j)] |= Word{merged[j]} << first;
  }
}

void unslice(const std::vector<Word>& values, int count, uint8_t* frames) {
  const size_t length = values.size();
  const Word* source = values.data();
  std::vector<uint8_t> buffer(length);
  uint8_t* merged = buffer.data();
  for (int f = 0; f < count; ++f) {
    if (f % kByteBits == 0) {
      for (size_t j = 0; j < length; ++j) merged[j] = static_cast<uint8_t>(source[j] >> f);
    }
    uint8_t* frame = frames + f * length;
    const uint8_t mask = 1 << (f % kByteBits);
    for (size_t j = 0; j < length; ++j) frame[j] = (merged[j] & mask) != 0;
  }
}

int lanes_in_use(size_t first, size_t frames) {
  return static_cast<int>(std::min<size_t>(kWordBits, frames - first));
}

std::vector<bool> complement(const Indices& positions, int n) {
  std::vector<bool> absent(n, true);
  for (int position : positions) {
    if (position < 0 || position >= n || !absent[position]) {
      throw std::invalid_argument("info_positions must be distinct columns of the matrix");
    }
    absent[position] = false;
  }
  return absent;
}

}  // namespace

Encoder::Encoder(SparseMatrix checks, Indices information)
    : checks_(std::move(checks)),
      information_(std::move(information)),
      order_(checks_, complement(information_, checks_.columns())) {
  invert_gap();
}

void Encoder::invert_gap() {
  const int size = static_cast<int>(order_.gap.size());
  if (order_.spare_rows.size() > order_.gap.size()) {
    Indices independent;
    for (const auto& pivot : order_.effect(checks_, order_.gap).reduce()) {
      independent.push_back(order_.spare_rows[pivot.row]);
    }
    order_.spare_rows = std::move(independent);
  }

  // [effect, identity] reduces to [identity, inverse].
  DenseMatrix pair = order_.effect(checks_, order_.gap, size);
  const int rows = static_cast<int>(order_.spare_rows.size());
  for (int i = 0; i < rows; ++i) pair.set(i, size + i);
  const auto pivots = pair.reduce();
  if (rows < size || (size > 0 && pivots.back().column >= size)) {
    throw std::invalid_argument("the bits at info_positions do not determine the other bits");
  }
  gap_inverse_.resize(static_cast<size_t>((size + kByteBits - 1) / kByteBits) * size);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size; ++j) {
      gap_inverse_[static_cast<size_t>(j / kByteBits) * size + i] |= pair.get(i, size + j)
                                                                     << (j % kByteBits);
    }
  }
}

// With the gap at zero, the parities of the spare rows say what it should have been.
void Encoder::solve_gap(std::vector<Word>& values) const {
  const size_t size = order_.gap.size();
  std::vector<Word> solution(size);
  Word sums[1 << kByteBits] = {};  // of every subset of a group's parities
  for (size_t first = 0; first < size; first += kByteBits) {
    for (size_t bit = 0; bit < kByteBits && first + bit < size; ++bit) {
      const Word parity = checks_.parity(order_.spare_rows[first + bit], values);
      for (int subset = 0; subset < 1 << bit; ++subset) {
        sums[(1 << bit) + subset] = sums[subset] ^ parity;
      }
    }
    const uint8_t* subsets = &gap_inverse_[first / kByteBits * size];
    for (size_t i = 0; i < size; ++i) solution[i] ^= sums[subsets[i]];
  }
  for (size_t i = 0; i < size; ++i) values[order_.gap[i]] = solution[i];
}

void Encoder::encode(const uint8_t* bits, size_t frames, uint8_t* words) const {
  std::vector<Word> values(n());
  const auto place = [this](size_t j) { return information_[j]; };
  for (size_t first = 0; first < frames; first += kWordBits) {
    const int count = lanes_in_use(first, frames);
    slice(bits + first * k(), count, k(), place, values);
    order_.substitute(checks_, values);
    if (!order_.gap.empty()) {
      solve_gap(values);
      order_.substitute(checks_, values);
    }
    unslice(values, count, words + first * n());
  }
}

void satisfies(const SparseMatrix& checks, const uint8_t* words, size_t frames, bool* result) {
  const size_t n = checks.columns();
  std::vector<Word> values(n);
  const auto place = [](size_t j) { return j; };
  for (size_t first = 0; first < frames; first += kWordBits) {
    const int count = lanes_in_use(first, frames);
    slice(words + first * n, count, n, place, values);
    Word violated = 0;
    for (int row = 0; row < checks.rows(); ++row) violated |= checks.parity(row, values);
    for (int lane = 0; lane < count; ++lane) result[first + lane] = !(violated >> lane & 1);
  }
}

}  // namespace turbomimo::algebra
