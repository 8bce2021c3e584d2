<!-- Takes the mean colour for grey. Typical values, not measured. -->
<AutomaticWhiteBalance enabled="true">
  <Method name="Grayworld"/>
</AutomaticWhiteBalance>
