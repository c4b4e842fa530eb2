// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Holds a public struct to its released fields: the same names and types in the same order, with
// nothing before or among them. Users fill these structs by position.

#include <cstddef>
#include <initializer_list>
#include <type_traits>

template <class T>
struct Field {
    size_t offset;
    /// Initialises a T and nothing else.
    template <class Same, class = std::enable_if_t<std::is_same_v<Same, T>>>
    operator Same() const;
};

/// The offsets find a new field that takes room, and the initialiser one that hides in padding.
template <class Struct, class... T, class = decltype(Struct{Field<T>()...})>
constexpr bool starts_with(int, Field<T>... fields) {
    size_t end = 0;
    bool same = true;
    ((end = (end + alignof(T) - 1) / alignof(T) * alignof(T), same = same && fields.offset == end,
      end += sizeof(T)),
     ...);
    return same;
}

template <class Struct>
constexpr bool starts_with(...) {
    return false;
}

template <class Enum>
constexpr bool count_from_zero(std::initializer_list<Enum> values) {
    int next = 0;
    for (Enum value : values) {
        if (static_cast<int>(value) != next++) return false;
    }
    return true;
}

#define FIELD(name, ...)  \
    Field<__VA_ARGS__> {  \
        offsetof(S, name) \
    }
#define STARTS_WITH(Struct, ...)               \
    [] {                                       \
        using S = Struct;                      \
        return starts_with<S>(0, __VA_ARGS__); \
    }()
#define RELEASED(Struct, ...) \
    static_assert(STARTS_WITH(Struct, __VA_ARGS__), #Struct " may only gain fields at its end")

namespace fields_check_themselves {
struct Appended {
    bool a;
    double b, c, added;
};
struct Inserted {
    bool a;
    double b, added, c;
};
struct InPadding {
    bool a, added;
    double b, c;
};
struct Swapped {
    bool a;
    double c, b;
};
struct Retyped {
    bool a;
    long b;
    double c;
};

#define AS_RELEASED(Struct) STARTS_WITH(Struct, FIELD(a, bool), FIELD(b, double), FIELD(c, double))
static_assert(AS_RELEASED(Appended) && !AS_RELEASED(Inserted) && !AS_RELEASED(InPadding) &&
              !AS_RELEASED(Swapped) && !AS_RELEASED(Retyped));
}  // namespace fields_check_themselves
