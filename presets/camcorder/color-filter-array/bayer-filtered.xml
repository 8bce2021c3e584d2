<!-- A Bayer sensor behind an anti-aliasing filter. Typical values, not measured. -->
<ColorFilterArray enabled="true">
  <Method name="SimpleBayer"/>
  <AAFilter enabled="true"/>
</ColorFilterArray>
