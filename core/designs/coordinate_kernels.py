"""Compiled steps of the coordinate search, which never lists candidates.

A point is a row of indices into one table of every factor's settings. Changing one factor changes
few columns of the model matrix, and only those are visited.
"""

import math
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.jit import compiled

WORST_RATIO = 0.05  # a move that shrinks the determinant more comes too near a singular design


class Tables(NamedTuple):
    """A model on a grid. Settings, codes and columns are numbered through all the factors."""

    first_setting: Ints  # by factor, with one more to end the last
    first_code: Ints  # likewise. A code is one of a factor's own columns; code 0 is always 1
    codes: Floats  # by setting, its factor's codes
    parts: Ints  # by model column, the codes whose product it is
    first_touched: Ints  # by factor, into `touched`
    touched: Ints  # the model columns that each factor enters
    escapes: Bools  # by setting and rule: the setting fails one of the rule's conditions


@compiled
def accumulate(information: Floats, matrix: Floats, counts: Ints) -> None:
    """Add the rows' information to the lower triangle."""
    for row in range(len(matrix)):
        for i in range(len(information)):
            if matrix[row, i] != 0:
                _add(information[i], counts[row] * matrix[row, i], matrix[row], i + 1)


@compiled
def invert(information: Floats, inverse: Floats) -> float:
    """Invert from the lower triangle by sweeping. Returns log det, or −∞ if it is singular."""
    size = len(information)
    for i in range(size):
        for j in range(i + 1):
            inverse[i, j] = information[i, j]
    line = np.empty(size)
    log_det = 0.0
    for k in range(size):
        pivot = inverse[k, k]
        if not pivot > 1e-13 * information[k, k]:
            return -np.inf
        log_det += math.log(pivot)
        for i in range(size):
            line[i] = inverse[max(i, k), min(i, k)]
        for i in range(size):
            _add(inverse[i], -line[i] / pivot, line, i + 1)
        for i in range(size):
            inverse[max(i, k), min(i, k)] = line[i] / pivot
        inverse[k, k] = -1 / pivot
    for i in range(size):
        for j in range(i + 1):
            inverse[j, i] = inverse[i, j] = -inverse[i, j]
    return log_det


@compiled(inline="always")
def _add(total: Floats, scale: float, values: Floats, size: int) -> None:
    for i in range(size):
        total[i] += scale * values[i]


@compiled(inline="always")
def _product(coded: Floats, parts: Ints, column: int) -> float:
    value = 1.0
    for part in range(parts.shape[1]):
        value *= coded[parts[column, part]]
    return value


@compiled
def _load(
    tables: Tables, point: Ints, inverse: Floats, coded: Floats, row: Floats, image: Floats
) -> float:
    """Fill in a point's codes, its row x and M⁻¹x. Returns x′M⁻¹x."""
    first_code, codes, parts = tables.first_code, tables.codes, tables.parts
    coded[0] = 1.0
    for factor in range(len(point)):
        for code in range(first_code[factor], first_code[factor + 1]):
            coded[code] = codes[point[factor], code - first_code[factor]]
    size = len(row)
    for column in range(size):
        row[column], image[column] = _product(coded, parts, column), 0.0
    for column in range(size):
        value = row[column]
        if value != 0:
            for other in range(size):
                image[other] += value * inverse[column, other]
    variance = 0.0
    for column in range(size):
        variance += row[column] * image[column]
    return variance


@compiled
def sweep(
    tables: Tables, inverse: Floats, points: Ints, counts: Ints, starts: Ints, hurdles: Floats
) -> tuple[int, float]:
    """Try to replace each point, walking from its start one factor at a time.

    A step is taken when it multiplies det M by more than `hurdles[point, factor]`. A walk from
    elsewhere is kept only if it ends higher. Returns the points moved and the change in log det.
    """
    first_setting, first_code, codes, parts, first_touched, touched, escapes = tables
    size, factors, rules = len(inverse), points.shape[1], escapes.shape[1]
    coded, row, changes = np.empty(first_code[-1]), np.empty(size), np.empty(size)
    old_image, image = np.empty(size), np.empty(size)
    changed, escaped = np.empty(size, np.int64), np.empty(rules, np.int64)
    walker = np.empty(factors, np.int64)
    moves, height = 0, 0.0
    for index in range(len(points)):
        runs, jumped, stepped = counts[index], False, False
        own = variance = cross = _load(tables, points[index], inverse, coded, row, old_image)
        for factor in range(factors):
            walker[factor] = starts[index, factor]
            jumped |= walker[factor] != points[index, factor]
        if jumped:
            variance, cross = _load(tables, walker, inverse, coded, row, image), 0.0
            for column in range(size):
                cross += row[column] * old_image[column]
        else:
            for column in range(size):
                image[column] = old_image[column]
        ratio = (1 + runs * variance) * (1 - runs * own) + runs * runs * cross * cross
        for rule in range(rules):
            escaped[rule] = 0
            for factor in range(factors):
                escaped[rule] += escapes[walker[factor], rule]

        for factor in range(factors):
            first, last = first_setting[factor], first_setting[factor + 1]
            current = best = walker[factor]
            best_ratio = max(ratio * hurdles[index, factor], 0.0 if jumped else WORST_RATIO)
            best_variance, best_cross, count = variance, cross, 0
            # The last turn returns to the best setting, to leave its codes and changes in place.
            for turn in range(first, last + 1):
                setting = turn if turn < last else best
                allowed = turn != current
                for rule in range(rules):
                    if escaped[rule] - escapes[current, rule] + escapes[setting, rule] == 0:
                        allowed = False
                if not allowed:
                    continue
                for code in range(first_code[factor], first_code[factor + 1]):
                    coded[code] = codes[setting, code - first_code[factor]]
                count = 0
                if setting == current:
                    break
                for entry in range(first_touched[factor], first_touched[factor + 1]):
                    column = touched[entry]
                    changed[count] = column
                    changes[count] = _product(coded, parts, column) - row[column]
                    count += changes[count] != 0
                if turn == last or count == 0:
                    continue
                new_variance, new_cross = variance, cross
                for a in range(count):
                    column = changed[a]
                    total = image[column] + 0.5 * changes[a] * inverse[column, column]
                    for b in range(a):
                        total += changes[b] * inverse[column, changed[b]]
                    new_variance += 2 * changes[a] * total
                    new_cross += changes[a] * old_image[column]
                new_ratio = (1 + runs * new_variance) * (1 - runs * own)
                new_ratio += runs * runs * new_cross * new_cross
                if new_ratio > best_ratio:
                    best, best_ratio = setting, new_ratio
                    best_variance, best_cross = new_variance, new_cross
            if best != current:
                for a in range(count):
                    column, change = changed[a], changes[a]
                    row[column] += change
                    for other in range(size):
                        image[other] += change * inverse[column, other]
                for rule in range(rules):
                    escaped[rule] += np.int64(escapes[best, rule]) - escapes[current, rule]
                walker[factor], stepped = best, True
                ratio, variance, cross = best_ratio, best_variance, best_cross

        if ratio > 1 + 1e-10 if jumped else stepped:
            add = runs / (1 + runs * variance)
            remove = runs * (1 + runs * variance) / ratio
            for column in range(size):
                old_image[column] -= add * cross * image[column]
            for column in range(size):
                added, removed = add * image[column], remove * old_image[column]
                for other in range(size):
                    inverse[column, other] += removed * old_image[other] - added * image[other]
            for factor in range(factors):
                points[index, factor] = walker[factor]
            moves += 1
            height += math.log(ratio)
    return moves, height
