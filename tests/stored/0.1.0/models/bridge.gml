graph [
  directed 0
  node [ id 0 label "s" ]
  node [ id 1 label "a" failure 0.001 ]
  node [ id 2 label "b" ]
  node [ id 3 label "t" ]
  edge [ source 0 target 1 failure_probability 0.01 ]
  edge [ source 0 target 2 unreliability 0.02 ]
  edge [ source 1 target 2 availability 0.97 ]
  edge [ source 1 target 3 mttf 96 mttr 4 ]
  edge [ source 2 target 3 ]
]
