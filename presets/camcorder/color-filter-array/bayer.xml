<!-- A Bayer sensor with no anti-aliasing filter, as in phones. Typical values, not measured. -->
<ColorFilterArray enabled="true">
  <Method name="SimpleBayer"/>
</ColorFilterArray>
