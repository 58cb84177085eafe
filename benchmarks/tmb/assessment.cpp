// The state-space model of examples/plaice_3lno.toml.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  using namespace density;
  DATA_MATRIX(M);
  DATA_MATRIX(mature_weight);
  DATA_MATRIX(catch_weight);
  DATA_MATRIX(logits);
  DATA_IMATRIX(logit_group);
  DATA_MATRIX(log_bounds);
  DATA_IMATRIX(block);  // of recruitment and of F, by year
  DATA_MATRIX(index);   // a row for each survey in each year
  DATA_IMATRIX(visit);  // year, survey and gear (1 for Engel)
  DATA_VECTOR(timing);
  DATA_IMATRIX(cv_group);
  PARAMETER_VECTOR(mean_r);
  PARAMETER_MATRIX(mean_f);
  PARAMETER_MATRIX(campelen);  // a row for each survey: log q at age 1, then logs of the steps
  PARAMETER_MATRIX(engel);
  PARAMETER_VECTOR(log_cv);
  PARAMETER_VECTOR(log_logit_sd);
  PARAMETER_VECTOR(log_sd);  // recruitment, F at age 5, F at older ages, survival
  PARAMETER_VECTOR(corr);    // recruitment, F at age 5, F by age, F by year, the two surveys
  PARAMETER_MATRIX(log_n);
  PARAMETER_VECTOR(d5);
  PARAMETER_ARRAY(d);

  int n = M.rows(), A = M.cols();
  Type none = invlogit(Type(-10)), nll = 0;
  vector<Type> sd = exp(log_sd), phi = invlogit(corr), recruits(n), log_ssb(n), log_mean_f(n);
  matrix<Type> Z = M;
  array<Type> errors(n - 1, A - 1), residuals(n, A - 5);
  for (int y = 0; y < n; y++) {
    vector<Type> F(A), N = exp(vector<Type>(log_n.row(y)));
    F.setZero();
    F(4) = exp(mean_f(0, block(y, 1)) + d5(y));
    F(5) = exp(mean_f(1, block(y, 1)) + d(y, 0));
    for (int a = 6; a < A; a++) F(a) = F(a - 1) + exp(d(y, a - 5));
    Type landed = 0, older = 0;
    for (int a = A - 1; a >= 4; a--) {
      Z(y, a) += F(a);
      Type caught = N(a) * (1 - exp(-Z(y, a))) * F(a) / Z(y, a);
      if (a < A - 1) {
        Type spread = log_logit_sd(logit_group(y, a - 4));
        residuals(y, a - 4) = (logits(y, a - 4) - log(caught / older)) / exp(spread);
        nll += spread;
      }
      older += caught;
      landed += caught * catch_weight(y, a);
    }
    // Reflect into the lower tail, and add a floor, so that a poor start does not underflow.
    Type half = (log_bounds(y, 1) - log_bounds(y, 0)) / 2, off = log(landed) - log_bounds(y, 0) - half;
    off = CppAD::CondExpGt(off, Type(0), off, -off);
    nll -= log(pnorm((half - off) / Type(0.05)) - pnorm((-half - off) / Type(0.05)) + Type(1e-300));
    recruits(y) = log_n(y, 0) - mean_r(block(y, 0));
    log_ssb(y) = log((N * vector<Type>(mature_weight.row(y))).sum());
    log_mean_f(y) = log((N * F).segment(8, 6).sum() / N.segment(8, 6).sum());
    for (int a = 1; y > 0 && a < A; a++) {
      Type left = log_n(y - 1, a - 1) - Z(y - 1, a - 1);
      if (a == A - 1) left = logspace_add(left, log_n(y - 1, a) - Z(y - 1, a));
      errors(y - 1, a - 1) = log_n(y, a) - left;
    }
  }
  nll += SCALE(AR1(phi(0)), sd(0))(recruits) + SCALE(AR1(phi(1)), sd(1))(d5);
  nll += SCALE(SEPARABLE(AR1(phi(2)), AR1(phi(3))), sd(2))(d);
  nll += SCALE(SEPARABLE(AR1(none), AR1(none)), sd(3))(errors);
  nll += SEPARABLE(AR1(invlogit(Type(2.2))), AR1(none))(residuals);
  for (int i = 0; i < index.rows(); i++) {
    int y = visit(i, 0), s = visit(i, 1);
    Type recent = campelen(s, 0), old = engel(s, 0);
    vector<Type> scaled(A);
    for (int a = 0; a < A; a++) {
      if (a > 0 && a < 7) recent += exp(campelen(s, a));
      if (a > 0 && a < 4) old += exp(engel(s, a));
      Type log_expected = (visit(i, 2) && a < 4 ? old : recent) + log_n(y, a) - timing(i) * Z(y, a);
      Type spread = log_cv(cv_group(s, a));
      scaled(a) = (index(i, a) * exp(-log_expected) - 1) / exp(spread);
      nll += spread + log_expected;
    }
    nll += AR1(phi(4 + s))(scaled);
  }
  vector<Type> log_recruits = log_n.col(0);
  ADREPORT(log_ssb);
  ADREPORT(log_mean_f);
  ADREPORT(log_recruits);
  return nll;
}
