# Keyword arguments become the library's named options.

const CONTEXT_OPTIONS = (:threads, :pin, :simd, :memory_limit)
const OPTION_FIELDS = (:name, :type, :range, :default, :help)

"""
    option_table()

The `name`, `type`, `range`, `default` and `help` of each option, as a vector of named tuples.
Options are passed as keywords.
"""
function option_table()
    table = NamedTuple{OPTION_FIELDS, NTuple{5, String}}[]
    while Raw.invaskit_option_info(length(table), "name") != C_NULL
        row = map(field -> Raw.invaskit_option_info(length(table), String(field)), OPTION_FIELDS)
        push!(table, NamedTuple{OPTION_FIELDS}(map(unsafe_string, row)))
    end
    return table
end

function set_option(options::Handle, name::String, value)::Nothing
    value isa Integer && return call(Raw.invaskit_options_set_int, options, name, Int64(value))
    value isa Real && return call(Raw.invaskit_options_set_real, options, name, Float64(value))
    value isa Name && return call(Raw.invaskit_options_set_string, options, name, String(value))
    throw(ArgumentError("option $name is $(repr(value)); it must be a number or a string"))
end

# A call ignores options that do not concern it, so a misplaced `threads` would go unnoticed.
function options_from(keywords; for_context::Bool = false)::Handle{Raw.invaskit_options}
    @nospecialize
    options = create(Raw.invaskit_options, Raw.invaskit_options_create)
    for (name, value) in keywords
        set_option(options, String(name), value)
        if (name in CONTEXT_OPTIONS) != for_context
            throw(ArgumentError("$name is $(for_context ? "not " : "")an option of Context"))
        end
    end
    return options
end
