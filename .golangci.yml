version: "2"
linters:
  default: standard
  enable: [bodyclose, copyloopvar, errorlint, nilnesserr, unconvert, usestdlibvars]
  settings:
    staticcheck:
      # Without the rules on comments and naming that are off by default, and the one against math.Pow(x, 2).
      checks: [all, -ST1000, -ST1003, -ST1016, -ST1020, -ST1021, -ST1022, -QF1005]
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
