//! statrs's special functions.

use statrs::function::beta::*;
use statrs::function::gamma::{gamma as gamma_function, ln_gamma};
use statrs::function::{erf, exponential, factorial, gamma, harmonic, logistic};

objectives! {
    x = [0.4, 2.3, 1.7];
    complete_gamma {
        ln_gamma(x[0]) * gamma_function(x[1]) + gamma::gamma(-x[2]) + factorial::ln_factorial(4)
    }
    digamma { gamma::digamma(x[0]) * gamma::digamma(-x[1]) + gamma::inv_digamma(x[2]) }
    incomplete_gamma {
        gamma::gamma_lr(x[0], x[1]) * gamma::gamma_ur(x[1], x[2])
            + gamma::gamma_li(x[2], 3.0) * gamma::gamma_ui(2.0, x[0])
    }
    checked_gamma {
        gamma::checked_gamma_lr(x[0], x[1]).unwrap() * gamma::checked_gamma_ur(x[1], x[2]).unwrap()
            + gamma::checked_gamma_li(x[2], x[0]).unwrap() * gamma::checked_gamma_ui(x[1], x[0]).unwrap()
            + gamma::checked_gamma_lr(-x[0], x[1]).unwrap_or(1.0)
    }
    beta_functions {
        ln_beta(x[0], x[1]) * beta(x[1], x[2]) + beta_reg(x[1], x[2], x[0]) + beta_inc(x[2], 0.5, 2.0 * x[0])
    }
    checked_beta_functions {
        checked_ln_beta(x[0], x[1]).unwrap() * checked_beta(x[1], x[2]).unwrap()
            + checked_beta_reg(x[1], x[2], x[0]).unwrap() * checked_beta_inc(x[2], x[1], x[0]).unwrap()
    }
    inverse_beta { inv_beta_reg(x[1], x[2], x[0]) }
    error_functions { erf::erf(x[0]) * erf::erfc(x[2]) + erf::erf_inv(x[0]) * erf::erfc_inv(x[2]) }
    logistic_functions {
        logistic::logistic(x[1]) * logistic::logit(x[0]) + logistic::logistic(-500.0 * x[2])
            + logistic::checked_logit(0.5 * x[2]).unwrap()
    }
    others {
        harmonic::gen_harmonic(5, x[1]) + exponential::integral(x[0], 1).unwrap()
            + exponential::integral(x[0], 0).unwrap() + exponential::integral(x[0], 3).unwrap()
    }
}

mod beside_their_modules {
    use statrs::function::gamma::{self, gamma};

    objectives! {
        x = [0.4, 2.3];
        by_name { gamma(x[0]) * gamma::digamma(x[1]) }
    }
}
