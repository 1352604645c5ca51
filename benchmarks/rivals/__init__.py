"""The copula-VI paper's chart, its baselines and a plain rival, on La Haute Borne. See docs/detection.md.

Every rival gets wind speed and power from the windows that pass the engine's model-free flags, with 2014 as the
baseline. Segments hold 500 windows and advance by 250, and a verdict holds until the next. The paper's 1% outlier rule
is not applied, and its Penmanshiel tables are not reproduced. What the paper leaves open was chosen so:

- Copula VI has the paper's knots, a0 = b0 = 0.1 and start from 1,000 points. The first prior is log β ~ N(-ln 13, I),
  and MGR's β ~ N(1/13, I). The solver is `fit_segment`, as the printed updates have errors.
- The paper's chart has h = 1 and Σ1 = Σ0, with H0 from 1,000 points or from all of 2014. The printed d = 0.1 u0 is a
  gain, as u0 < 0. With its sign mended it is a loss of 17 to 30%, so d = -ln 0.9, the 10% that the text means, is run
  too. None of the four raises an alarm.
- WCDF is fitted by least squares, GPR by maximum likelihood with a length scale of 1 to 6 m/s, and LLR with a Gaussian
  kernel of 0.5 m/s.
- The limit of LWZ, GPR-T² and LLR is the 98th percentile over the turbine's 2014 segments. They are two-sided, as the
  paper defines them, and over half of their false segments have more power than 2014's curve gives.
- The plain rival has bins of 0.5 m/s. It flickers at its limit, so it is also judged only once a day. The docs give it
  judged at every window, which has the better F1.

`curves` gave this RMSE, as a share of rated, on the segment just fitted (the paper's measure) and on the next 500
windows:

                                       Fitted  Next
    Copula VI, the paper's settings    0.0289  0.0288
    Copula VI, drift and scaled noise  0.0237  0.0274
    MGR                                0.0288  0.0285
    WCDF                               0.0275  0.0354
    GPR                                0.0234  0.0415
"""
