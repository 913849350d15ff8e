<?xml version="1.0" encoding="UTF-8"?>
{% macro urn(kind, id) %}urn:sdmx:org.sdmx.infomodel.{{ kind }}={{ agency }}:{{ id }}({{ version }}){% endmacro %}
{% macro identity(id) %}id="{{ id }}" agencyID="{{ agency }}" version="{{ version }}"{% endmacro %}
{% macro named(name, description="") %}
<c:Name xml:lang="en">{{ name }}</c:Name>
{%- if description %}<c:Description xml:lang="en">{{ description }}</c:Description>{% endif %}
{% endmacro %}
{% macro annotation(title, text) %}
<c:Annotation><c:AnnotationTitle>{{ title }}</c:AnnotationTitle><c:AnnotationText xml:lang="en">{{ text }}</c:AnnotationText></c:Annotation>
{%- endmacro %}
{% macro definition(id, code_list="", text_type="") %}
<s:ConceptIdentity>{{ urn("conceptscheme.Concept", "CS_OBSERVATIONS") }}.{{ id }}</s:ConceptIdentity>
            <s:LocalRepresentation>
              {%- if code_list %}<s:Enumeration>{{ urn("codelist.Codelist", "CL_" + code_list) }}</s:Enumeration>
              {%- else %}<s:TextFormat textType="{{ text_type }}"/>{% endif -%}
            </s:LocalRepresentation>
{%- endmacro %}
<m:Structure xmlns:m="http://www.sdmx.org/resources/sdmxml/schemas/v3_0/message" xmlns:s="http://www.sdmx.org/resources/sdmxml/schemas/v3_0/structure" xmlns:c="http://www.sdmx.org/resources/sdmxml/schemas/v3_0/common">
  <m:Header>
    <m:ID>OBSERVATIONS</m:ID>
    <m:Test>{{ is_test | lower }}</m:Test>
    <m:Prepared>{{ prepared }}T00:00:00Z</m:Prepared>
    <m:Sender id="{{ agency }}"/>
  </m:Header>
  <m:Structures>
    <s:Codelists>
      {% for list_name, codes in code_lists.items() %}
      <s:Codelist {{ identity("CL_" + list_name) }}>
        {{ named(list_name) }}
        {% for id, code in codes.items() %}
        <s:Code id="{{ id }}">{{ named(code.name, code.description) }}</s:Code>
        {% endfor %}
      </s:Codelist>
      {% endfor %}
    </s:Codelists>
    <s:ConceptSchemes>
      <s:ConceptScheme {{ identity("CS_OBSERVATIONS") }}>
        {{ named("Concepts of the observations") }}
        {% for each in dimensions + attributes %}
        <s:Concept id="{{ each.id }}">{{ named(each.id, each.description) }}</s:Concept>
        {% endfor %}
        <s:Concept id="TIME_PERIOD">{{ named("TIME_PERIOD", "The years of the figure. For a change, the later period.") }}</s:Concept>
        <s:Concept id="OBS_VALUE">{{ named("OBS_VALUE", "The figure, or NaN. Pooled areas repeat their pool's.") }}</s:Concept>
      </s:ConceptScheme>
    </s:ConceptSchemes>
    <s:Dataflows>
      <s:Dataflow {{ identity(dataflow) }}>
        <c:Annotations>
          {% for heading, text in facts.items() %}
          {{ annotation(heading, text) }}
          {% endfor %}
          {% for note in notes %}
          {{ annotation("Note", note) }}
          {% endfor %}
          {% for flag in flags %}
          {{ annotation("Flag " + flag.label, flag.description) }}
          {% endfor %}
        </c:Annotations>
        {{ named(title) }}
        <s:Structure>{{ urn("datastructure.DataStructure", "DSD_OBSERVATIONS") }}</s:Structure>
      </s:Dataflow>
    </s:Dataflows>
    <s:DataStructures>
      <s:DataStructure {{ identity("DSD_OBSERVATIONS") }}>
        {{ named("Life expectancy and related figures, by place") }}
        <s:DataStructureComponents>
          <s:DimensionList>
            {% for each in dimensions %}
            <s:Dimension id="{{ each.id }}" position="{{ loop.index }}">{{ definition(each.id, each.code_list) }}</s:Dimension>
            {% endfor %}
            <s:TimeDimension id="TIME_PERIOD">{{ definition("TIME_PERIOD", text_type="ObservationalTimePeriod") }}</s:TimeDimension>
          </s:DimensionList>
          <s:AttributeList>
            {% for each in attributes %}
            <s:Attribute id="{{ each.id }}" usage="optional">{{ definition(each.id, each.code_list, each.text_type) }}
            <s:AttributeRelationship><s:Observation/></s:AttributeRelationship></s:Attribute>
            {% endfor %}
          </s:AttributeList>
          <s:MeasureList>
            <s:Measure id="OBS_VALUE">{{ definition("OBS_VALUE", text_type="Double") }}</s:Measure>
          </s:MeasureList>
        </s:DataStructureComponents>
      </s:DataStructure>
    </s:DataStructures>
  </m:Structures>
</m:Structure>
