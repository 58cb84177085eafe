// The plaice model of examples/plaice_3lno_ecosystem.toml, with the recursions written out.
#include <TMB.hpp>
#include "shared.hpp"

template <class Type>
Type objective_function<Type>::operator()() {
  using namespace density;
  DATA_VECTOR(landings);
  DATA_MATRIX(mature_weight);
  DATA_MATRIX(catch_weight);
  DATA_MATRIX(logits);
  DATA_IMATRIX(logit_group);
  DATA_VECTOR(base_m);
  DATA_VECTOR(index);
  DATA_VECTOR(timing);
  DATA_IMATRIX(cell);  // year, age, survey, gear (1 for Engel) and variance group
  PARAMETER_VECTOR(log_n0);
  PARAMETER_VECTOR(log_curve);
  PARAMETER(log_r_sd);
  PARAMETER(log_m_sd);
  PARAMETER_MATRIX(campelen);  // a row for each survey: log q at age 1, then logs of the steps
  PARAMETER_MATRIX(engel);
  PARAMETER_VECTOR(log_sd);
  PARAMETER_VECTOR(log_logit_sd);
  PARAMETER_VECTOR(f_corr);  // by age, then by year
  PARAMETER_VECTOR(logit_corr);
  PARAMETER_VECTOR(f5_dev);
  PARAMETER_ARRAY(log_f);
  PARAMETER_VECTOR(r_dev);
  PARAMETER_VECTOR(m_dev);

  int n = landings.size(), A = base_m.size();
  matrix<Type> N(n, A), Z(n, A);
  array<Type> residuals(n, A - 5);
  Type nll = walk_nll(r_dev, exp(log_r_sd)) + walk_nll(f5_dev, Type(1)) + mortality_nll(m_dev, log_m_sd);
  nll += SEPARABLE(AR1(invlogit(f_corr(0))), AR1(invlogit(f_corr(1))))(log_f);
  for (int y = 0; y < n; y++) {
    if (y == 0) {
      for (int a = 0; a < A; a++) N(0, a) = exp(log_n0(a));
    } else {
      Type ssb = (N.row(y - 1).array() * mature_weight.row(y - 1).array()).sum();
      N(y, 0) = exp(log_curve(0) + r_dev(y - 1)) * ssb / (1 + exp(log_curve(1)) * ssb);
      for (int a = 1; a < A; a++) N(y, a) = N(y - 1, a - 1) * exp(-Z(y - 1, a - 1));
      N(y, A - 1) += N(y - 1, A - 1) * exp(-Z(y - 1, A - 1));
    }
    Type landed = 0, older = 0;
    for (int a = A - 1; a >= 0; a--) {
      Z(y, a) = base_m(a);
      if (a < 4) continue;
      Type F = exp(a == 4 ? f5_dev(y) - 10 : log_f(y, a - 5));
      Z(y, a) = F + base_m(a) * exp(m_dev(y));
      Type caught = N(y, a) * (1 - exp(-Z(y, a))) * F / Z(y, a);
      if (a < A - 1) {
        Type spread = log_logit_sd(logit_group(y, a - 4));
        residuals(y, a - 4) = (logits(y, a - 4) - log(caught / older)) / exp(spread);
        nll += spread;
      }
      older += caught;
      landed += caught * catch_weight(y, a);
    }
    nll -= dnorm(log(landings(y)), log(landed), Type(0.1), true);
  }
  nll += SEPARABLE(AR1(invlogit(logit_corr(0))), AR1(invlogit(logit_corr(1))))(residuals);
  for (int i = 0; i < index.size(); i++) {
    int y = cell(i, 0), a = cell(i, 1), s = cell(i, 2), old = cell(i, 3);
    Type log_q = old ? engel(s, 0) : campelen(s, 0);
    for (int b = 1; b <= a && b < 7; b++) log_q += exp(old && b < 4 ? engel(s, b) : campelen(s, b));
    nll -= dnorm(log(index(i)), log_q + log(N(y, a)) - timing(i) * Z(y, a), exp(log_sd(cell(i, 4))), true);
  }
  return nll;
}
