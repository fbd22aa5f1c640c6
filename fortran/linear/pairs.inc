! Two numbers of 16 bits in the place of one: the upper halves of their single-precision forms.
! These are included, not used, because a call to another module would keep a loop from being vectorized.

elemental real(sp) function paired(first, second)
  real(sp), value, intent(in) :: first, second

  paired = transfer(ior(iand(transfer(first, 0_int32) + 2**15, -2**16), shiftr(transfer(second, 0_int32) + 2**15, 16)), 0.0_sp)
end function paired

elemental real(sp) function first_of(pair)
  real(sp), value, intent(in) :: pair

  first_of = transfer(iand(transfer(pair, 0_int32), -2**16), 0.0_sp)
end function first_of

elemental real(sp) function second_of(pair)
  real(sp), value, intent(in) :: pair

  second_of = transfer(shiftl(transfer(pair, 0_int32), 16), 0.0_sp)
end function second_of

!> The first for an odd n, and the second for an even one.
elemental real(sp) function half_of(pair, n)
  real(sp), value, intent(in) :: pair
  integer, value, intent(in) :: n

  half_of = first_of(transfer(shiftl(transfer(pair, 0_int32), 16*iand(n - 1, 1)), pair))
end function half_of
