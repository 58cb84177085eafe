// A random walk whose first value has the deviation of a step.
template <class Type>
Type walk_nll(vector<Type> x, Type sd) {
  Type nll = -dnorm(x(0), Type(0), sd, true);
  for (int i = 1; i < x.size(); i++) nll -= dnorm(x(i), x(i - 1), sd, true);
  return nll;
}

// The walk of log M, with the prior on its deviation.
template <class Type>
Type mortality_nll(vector<Type> x, Type log_sd) {
  return walk_nll(x, exp(log_sd)) - dnorm(exp(log_sd), Type(0), Type(0.05), true);
}
