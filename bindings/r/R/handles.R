# An object keeps its handle in an environment, its state, which all copies of the object share.
# After readRDS the handle is empty. The first use then restores it: from the library's bytes if
# there are any, and otherwise by making it again from the object's own fields.

saveable_kinds <- c("gp", "ridge", "factors")
collect_after_bytes <- 2^30

operations <- function(kind) {
  switch(kind,
    tree = list(
      get = invaskit_tree_get, destroy = invaskit_tree_destroy, make = make_tree,
      result_name = invaskit_tree_result_name
    ),
    matrix = list(
      get = invaskit_matrix_get, destroy = invaskit_matrix_destroy, make = make_matrix,
      result_name = invaskit_matrix_result_name
    ),
    factors = list(
      get = invaskit_factors_get, destroy = invaskit_factors_destroy, make = make_factors,
      result_name = invaskit_factors_result_name,
      save = invaskit_factors_save, serialize = invaskit_factors_serialize,
      load = invaskit_factors_load, deserialize = invaskit_factors_deserialize
    ),
    ridge = list(
      get = invaskit_ridge_get, destroy = invaskit_ridge_destroy, make = make_ridge,
      result_name = invaskit_ridge_result_name,
      save = invaskit_ridge_save, serialize = invaskit_ridge_serialize,
      load = invaskit_ridge_load, deserialize = invaskit_ridge_deserialize
    ),
    gp = list(
      get = invaskit_gp_get, destroy = invaskit_gp_destroy, make = remake_gp,
      result_name = invaskit_gp_result_name,
      save = invaskit_gp_save, serialize = invaskit_gp_serialize,
      load = invaskit_gp_load, deserialize = invaskit_gp_deserialize
    )
  )
}

# Without a handle, the first handle_of() makes one.
new_state <- function(kind, handle = NULL) {
  state <- list2env(list(kind = kind, released = FALSE), parent = emptyenv())
  if (!is.null(handle)) {
    adopt(state, handle)
  }
  state
}

adopt <- function(state, handle) {
  kind <- operations(state$kind)
  state$handle <- handle
  if (state$kind %in% saveable_kinds) {
    state$bytes <- ikr_snapshot(function() {
      tryCatch(kind$serialize(handle), invaskit_error_unsupported = function(condition) raw())
    })
  }
  collect_if_due(kind$get(handle, "bytes"))
}

# R's collector does not see the library's memory, and would let a loop's dead handles pile up.
collect_if_due <- function(bytes) {
  session$uncollected_bytes <- session$uncollected_bytes + bytes
  if (session$uncollected_bytes > collect_after_bytes) {
    session$uncollected_bytes <- 0
    gc()
  }
}

state_of <- function(object, kinds = c("tree", "matrix", saveable_kinds), name = "object") {
  if (!inherits(object, paste0("invaskit_", kinds))) {
    makers <- c(
      tree = "point_tree", matrix = "kernel_matrix", factors = "factorize", ridge = "krr", gp = "gp"
    )
    refuse(name, " must come from ", paste0(makers[kinds], "()", collapse = " or "))
  }
  if (isS4(object)) object@state else object$state
}

handle_of <- function(object, ...) {
  state <- state_of(object, ...)
  if (state$released) {
    refuse("the object was released; make it again")
  }
  if (!ikr_is_live(state$handle)) {
    kind <- operations(state$kind)
    saved <- length(state$bytes) > 0
    adopt(state, if (saved) kind$deserialize(session$context, state$bytes) else kind$make(object))
  }
  state$handle
}

# The object, with its handle made now rather than at its first use.
made <- function(object) {
  handle_of(object)
  object
}

release <- function(object) {
  state <- state_of(object)
  if (ikr_is_live(state$handle)) {
    operations(state$kind)$destroy(state$handle)
  }
  if (ikr_is_live(state$process)) {
    invaskit_gp_destroy(state$process)
  }
  state$bytes <- NULL
  state$released <- TRUE
  invisible(NULL)
}

invaskit_result <- function(object, names = NULL) {
  handle <- handle_of(object)
  kind <- operations(state_of(object)$kind)
  if (is.null(names)) {
    names <- sort(texts(function(index) kind$result_name(handle, index)), method = "radix")
  }
  vapply(names, function(name) kind$get(handle, name), 0)
}

# What `text_at` gives from index 0 until it gives NULL.
texts <- function(text_at) {
  found <- character()
  while (!is.null(text <- text_at(length(found)))) {
    found <- c(found, text)
  }
  found
}

result <- function(object, name) {
  invaskit_result(object, name)[[1]]
}

as_path <- function(file) {
  if (is.character(file)) path.expand(file) else file
}

save_native <- function(object, file) {
  handle <- handle_of(object, saveable_kinds)
  invisible(operations(state_of(object)$kind)$save(handle, as_path(file)))
}

load_native <- function(file, what = c("gp", "ridge", "factors")) {
  what <- match.arg(what)
  handle <- operations(what)$load(session$context, as_path(file))
  switch(what,
    gp = new_gp(list(), handle),
    ridge = new_ridge(list(), handle),
    factors = new_factors(list(), handle)
  )
}
