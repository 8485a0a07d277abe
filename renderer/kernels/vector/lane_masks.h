/* Masks for the instruction sets that have no mask registers: a set lane is all ones. Include
 * vector.h, which says what these do. */
typedef vint vmask;

INLINE vmask less(vfloat a, vfloat b) {
    return a < b;
}

INLINE vmask at_most(vfloat a, vfloat b) {
    return a <= b;
}

INLINE vmask exceeds(vint a, vint b) {
    return a > b;
}

INLINE vmask same(vint a, vint b) {
    return a == b;
}

INLINE vmask without(vmask a, vmask b) {
    return a & ~b;
}

INLINE vint choose_int(vmask mask, vint a, vint b) {
    return (a & mask) | (b & ~mask);
}

INLINE vfloat choose(vmask mask, vfloat a, vfloat b) {
    return (vfloat)choose_int(mask, (vint)a, (vint)b);
}

INLINE void store_where(void *address, vmask mask, vint value) {
    vint held;
    memcpy(&held, address, sizeof held);
    held = choose_int(mask, value, held);
    memcpy(address, &held, sizeof held);
}
