! Without `stat`, a warning is written and the program goes on; an error is written and ends it.
program test_stop
  use invaskit, only: invaskit_factors, invaskit_matrix, invaskit_tree
  use problem, only: build, lambda, set_up, tight
  implicit none
  type(invaskit_tree), save :: tree
  type(invaskit_matrix), save :: matrix
  type(invaskit_factors), save :: factors
  call set_up()
  call tight%set("residual_limit", 0)
  call build(tree, matrix, factors)
  call factors%create(matrix, lambda, tight)
  call factors%create(matrix, -lambda)
  print "(a)", "FAILED: the program went on"
end program test_stop
