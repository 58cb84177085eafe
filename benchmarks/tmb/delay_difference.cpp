// The yellowtail model of examples/yellowtail_3lno.toml, with the recursions written out.
#include <TMB.hpp>
#include "shared.hpp"

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(landings);
  DATA_VECTOR(index);
  DATA_VECTOR(timing);
  DATA_IVECTOR(year);
  DATA_IVECTOR(survey);
  DATA_VECTOR(growth);  // alpha, rho, and the weights at ages 5 and 8
  DATA_INTEGER(varying);
  PARAMETER(log_n0);
  PARAMETER_VECTOR(log_q);
  PARAMETER_VECTOR(log_sd);
  PARAMETER(log_f_sd);
  PARAMETER(f_corr);
  PARAMETER(log_r_sd);
  PARAMETER(log_m_sd);
  PARAMETER_VECTOR(f_dev);
  PARAMETER_VECTOR(r_dev);
  PARAMETER_VECTOR(m_dev);

  int n = landings.size();
  vector<Type> F = Type(0.2) * exp(f_dev), Z = F + Type(0.2) * exp(m_dev), N(n), B(n);
  N(0) = exp(log_n0);
  B(0) = N(0) * growth(3);
  for (int y = 1; y < n; y++) {
    int lag = y < 5 ? 1 : 5;
    Type R = N(y - lag) * pow(0.9, lag) * invlogit(r_dev(y - 1)), S = exp(-Z(y - 1));
    N(y) = N(y - 1) * S + R;
    B(y) = (growth(0) * N(y - 1) + growth(1) * B(y - 1)) * S + growth(2) * R;
  }
  Type nll = walk_nll(r_dev, exp(log_r_sd));
  nll += density::SCALE(density::AR1(invlogit(f_corr)), exp(log_f_sd))(f_dev);
  if (varying) nll += mortality_nll(m_dev, log_m_sd);
  for (int y = 0; y < n; y++)
    nll -= dnorm(log(landings(y)), log(B(y) * (1 - exp(-Z(y))) * F(y) / Z(y)), Type(0.1), true);
  for (int i = 0; i < index.size(); i++) {
    Type expected = log_q(survey(i)) + log(B(year(i))) - timing(i) * Z(year(i));
    nll -= dnorm(log(index(i)), expected, exp(log_sd(survey(i))), true);
  }
  return nll;
}
