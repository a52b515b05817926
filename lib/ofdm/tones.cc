// Finds and subtracts steady tones, a DC offset among them.
#include <algorithm>
#include <cmath>
#include <vector>

#include "ofdm.h"

namespace turbomimo {
namespace {

constexpr int kNeighbours = 128;  // bins on each side that give a line's background
constexpr int kLineWidth = 3;
constexpr float kLineRatio = 22;  // noise reaches it less than once in 1,000 periodograms

constexpr size_t kFewestBlocks = 4;   // that share an amplitude
constexpr size_t kLongPiece = 24;     // blocks; ten times a preamble's periodic field
constexpr double kToneEvidence = 12;  // log-likelihood ratios for each antenna
constexpr double kChangeEvidence = 30;

// By what factor a bin stands over its background. That is the neighbours' mean weighted by their
// own power: for noise it is the plain mean, and for the comb of lines that a repeated frame makes
// it is the mean line. The strongest neighbour is left out, as it may be another tone.
double prominence(const float* power, int length, int bin) {
  const auto at = [&](int offset) -> double { return power[(bin + offset) & (length - 1)]; };
  if (at(-1) > at(0) || at(1) > at(0)) return 0;
  int rival = kLineWidth;
  for (int offset = -kNeighbours; offset <= kNeighbours; ++offset) {
    if (std::abs(offset) >= kLineWidth && at(offset) > at(rival)) rival = offset;
  }
  double sum = 0, squares = 1e-60;
  for (int offset = -kNeighbours; offset <= kNeighbours; ++offset) {
    if (std::min(std::abs(offset), std::abs(offset - rival)) < kLineWidth) continue;
    sum += at(offset);
    squares += at(offset) * at(offset);
  }
  // In a comb, the preamble's lines stand out from the others too.
  const double background = squares / (2 * sum + 1e-60), mean = sum / (2 * kNeighbours);
  return at(0) / background / (background > 1.6 * mean ? 6 : 1);
}

// One antenna's samples, mixed down by the tone's rough frequency and averaged in blocks.
struct Blocks {
  std::vector<Complex> means;
  std::vector<double> weights;  // 1 / the variance of each mean, so that idle air counts most
};

struct Piece {
  size_t first, last;
};

// A tone of one frequency whose amplitudes hold over each piece. They jump when a gain changes, or
// when the tone is a transmitter's own leakage.
class Fit {
 public:
  explicit Fit(std::vector<Blocks> antennas)
      : antennas_(std::move(antennas)), size_(antennas_[0].means.size()), pieces_{{0, size_}} {}

  // Turns the blocks by the best of these rates, in radians per block, and returns it.
  double tune(double spacing, int reach) {
    std::vector<double> scores(2 * reach + 1);
    for (int i = -reach; i <= reach; ++i) {
      for (const Piece& piece : pieces_) scores[i + reach] += evidence(piece, i * spacing);
    }
    const auto best = std::max_element(scores.begin() + 1, scores.end() - 1);
    const double bend = 2 * (2 * best[0] - best[-1] - best[1]);
    const double between = bend > 0 ? std::clamp((best[1] - best[-1]) / bend, -1.0, 1.0) : 0;
    const double rate = (static_cast<double>(best - scores.begin() - reach) + between) * spacing;
    const Complex step = std::polar(1.0, -rate);
    for (Blocks& blocks : antennas_) {
      Complex turn = 1;
      for (Complex& mean : blocks.means) mean *= turn, turn *= step;
    }
    return rate;
  }

  // Binary segmentation: a piece is split where that gains most, while the gain is significant.
  void split() {
    for (size_t p = 0; p < pieces_.size();) {
      const auto [first, last] = pieces_[p];
      std::vector<double> gains(last - first + 1);
      for (const Blocks& blocks : antennas_) {
        const auto [total, weight] = sums(blocks, pieces_[p], 0);
        Complex left = 0;
        double left_weight = 0;
        for (size_t k = first; k + 1 < last; ++k) {
          left += blocks.means[k] * blocks.weights[k];
          left_weight += blocks.weights[k];
          gains[k + 1 - first] += std::norm(left - total * (left_weight / weight)) * weight /
                                  (left_weight * std::max(weight - left_weight, 1e-9 * weight));
        }
      }
      size_t cut = 0;
      for (size_t k = kFewestBlocks; k + kFewestBlocks <= last - first; ++k) {
        if (gains[k] > gains[cut]) cut = k;
      }
      if (gains[cut] > kChangeEvidence * antennas_.size()) {
        pieces_[p].last = first + cut;
        pieces_.push_back({first + cut, last});
      } else {
        ++p;
      }
    }
  }

  // Keeps the pieces that hold a tone. Over a short one it must have a third of the power, as a
  // preamble's own lines are steady for that long.
  void prune(size_t block) {
    const auto empty = [&](const Piece& piece) {
      const size_t blocks = piece.last - piece.first;
      const bool brief = blocks < std::min(kLongPiece, size_);
      return evidence(piece, 0) < (brief ? 0.5 * blocks * block : kToneEvidence);
    };
    pieces_.erase(std::remove_if(pieces_.begin(), pieces_.end(), empty), pieces_.end());
  }

  Complex amplitude(size_t antenna, const Piece& piece) const {
    const auto [sum, weight] = sums(antennas_[antenna], piece, 0);
    return sum / weight;
  }
  const std::vector<Piece>& pieces() const { return pieces_; }

 private:
  // The log-likelihood ratio for each antenna, of a tone against none.
  double evidence(const Piece& piece, double rate) const {
    double total = 0;
    for (const Blocks& blocks : antennas_) {
      const auto [sum, weight] = sums(blocks, piece, rate);
      total += std::norm(sum) / weight;
    }
    return total / static_cast<double>(antennas_.size());
  }

  static std::pair<Complex, double> sums(const Blocks& blocks, const Piece& piece, double rate) {
    const Complex step = std::polar(1.0, -rate);
    Complex sum = 0, turn = 1;
    double weight = 0;
    for (size_t k = piece.first; k < piece.last; ++k, turn *= step) {
      sum += blocks.means[k] * turn * blocks.weights[k];
      weight += blocks.weights[k];
    }
    return {sum, weight};
  }

  std::vector<Blocks> antennas_;
  size_t size_;
  std::vector<Piece> pieces_;
};

std::vector<Sample> one_block(size_t block, double rate) {
  std::vector<Sample> wave(block);
  const Complex step = std::polar(1.0, rate);
  Complex turn = 1;
  for (Sample& value : wave) value = Sample(turn), turn *= step;
  return wave;
}

Blocks mix_down(const Sample* samples, size_t size, size_t block, double rate) {
  const std::vector<Sample> wave = one_block(block, rate);
  const Complex step = std::polar(1.0, -rate * block);
  Blocks blocks{std::vector<Complex>(size), std::vector<double>(size)};
  Complex turn = 1;
  double total = 0;
  for (size_t k = 0; k < size; ++k, samples += block, turn *= step) {
    const Complex sum = inner(samples, wave.data(), block);
    const double all = inner(samples, samples, block).real();
    blocks.means[k] = sum * turn / static_cast<double>(block);
    blocks.weights[k] = std::max(all - std::norm(sum) / block, 0.0);  // the rest, for now
    total += all;
  }
  const double least = 1e-4 * total / static_cast<double>(size) + 1e-35;
  for (double& weight : blocks.weights)
    weight = static_cast<double>(block * block) / (weight + least);
  return blocks;
}

}  // namespace

int find_line(const float* power, int length) {
  constexpr int kGroup = 16;
  std::vector<float> sums(length / kGroup), peaks(sums);
  const int groups = length / kGroup;
  for (int g = 0; g < groups; ++g) {
    float sum = 0, peak = 0;
    for (int bin = g * kGroup; bin < (g + 1) * kGroup; ++bin) {
      sum += power[bin];
      peak = std::max(peak, power[bin]);
    }
    sums[g] = sum, peaks[g] = peak;
  }
  int best = -1;
  for (int g = 0; g < groups; ++g) {
    // A line is far above the mean of a group nearby, which rules out nearly every group.
    const float nearby = std::min(sums[(g + 2) % groups], sums[(g + groups - 2) % groups]);
    if (peaks[g] * kGroup < nearby * (kLineRatio / 2)) continue;
    const int bin =
        static_cast<int>(std::max_element(power + g * kGroup, power + (g + 1) * kGroup) - power);
    if (best >= 0 && power[bin] <= power[best]) continue;
    if (prominence(power, length, bin) > kLineRatio) best = bin;
  }
  return best;
}

bool cancel_tone(const Stream& stream, size_t block, double* frequency) {
  const size_t size = stream.length / block;
  if (size < kFewestBlocks) return false;
  const double rough = 2 * kPi * *frequency, bin = 2 * kPi / static_cast<double>(size);
  std::vector<Blocks> antennas;
  for (size_t a = 0; a < stream.antennas; ++a) {
    antennas.push_back(mix_down(stream.row(a), size, block, rough));
  }
  Fit fit(std::move(antennas));
  double drift = fit.tune(bin / 3, 6);
  drift += fit.tune(bin / 20, 1);
  fit.split();
  if (fit.pieces().size() > 1) drift += fit.tune(bin / 3, 6);
  drift += fit.tune(bin / 20, 1);
  fit.prune(block);
  if (fit.pieces().empty()) return false;

  const double rate = rough + drift / block;
  const std::vector<Sample> wave = one_block(block, rate);
  const Complex step = std::polar(1.0, rate * block);
  for (const Piece& piece : fit.pieces()) {
    const size_t first = piece.first * block;
    const size_t last = piece.last == size ? stream.length : piece.last * block;
    // A block's mean has the phase of its middle.
    const Complex start = std::polar(1.0, rate * first - (rate - rough) * (block - 1) / 2);
    for (size_t a = 0; a < stream.antennas; ++a) {
      Complex value = fit.amplitude(a, piece) * start;
      for (size_t n = first; n < last; n += block, value *= step) {
        Sample* samples = stream.row(a) + n;
        const Sample scale(value);
        // Of a pure tone only rounding errors are left, and those repeat as a preamble does.
        const float rounding = 3e-6f * (std::abs(scale.real()) + std::abs(scale.imag()));
        const auto kept = [&](float part) { return std::abs(part) > rounding ? part : 0; };
        for (size_t i = 0; i < std::min(block, last - n); ++i) {
          const Sample rest = samples[i] - scale * wave[i];
          samples[i] = {kept(rest.real()), kept(rest.imag())};
        }
      }
    }
  }
  *frequency = std::remainder(rate / (2 * kPi), 1.0);
  return true;
}

}  // namespace turbomimo
