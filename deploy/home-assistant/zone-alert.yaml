blueprint:
  name: edgetrack zone alert
  description: Notify a phone, with a picture, when something enters a zone or stays in it.
  domain: automation
  homeassistant:
    min_version: 2024.11.0
  input:
    zone:
      name: Zone
      description: The zone's event entity.
      selector:
        entity:
          filter: {integration: mqtt, domain: event}
    event_types:
      name: Events
      default: [zone_entered]
      selector:
        select:
          multiple: true
          options: [zone_entered, zone_dwell, zone_left]
    notify_action:
      name: Phone
      description: Its notify action, such as notify.mobile_app_pixel.
      selector:
        text:
    snapshot:
      name: Snapshot
      description: The camera's snapshot entity. Leave it empty for no picture.
      default: ""
      selector:
        entity:
          filter: {integration: mqtt, domain: image}
    message:
      name: Message
      default: Something is in the zone.
      selector:
        text:
    cooldown_s:
      name: Cooldown
      description: The least time between two alerts.
      default: 60
      selector:
        number: {min: 0, max: 86400, unit_of_measurement: s, mode: box}
    max_age_s:
      name: Greatest age
      description: Older events, such as those that waited out an outage, raise no alert.
      default: 60
      selector:
        number: {min: 1, max: 86400, unit_of_measurement: s, mode: box}

variables:
  event_types: !input event_types
  snapshot: !input snapshot
  cooldown_s: !input cooldown_s
  max_age_s: !input max_age_s

triggers:
  - trigger: state
    entity_id: !input zone

conditions:
  - alias: A new event, not the last one again after the entity was unavailable
    condition: template
    value_template: >-
      {{ trigger.from_state is not none and trigger.to_state is not none
         and trigger.from_state.state != 'unavailable'
         and trigger.to_state.state not in ['unavailable', 'unknown']
         and trigger.to_state.attributes.get('id') != trigger.from_state.attributes.get('id')
         and trigger.to_state.attributes.get('event_type') in event_types }}
  - alias: It happened just now
    condition: template
    value_template: "{{ as_timestamp(now()) - as_timestamp(trigger.to_state.attributes.get('time'), 0) <= max_age_s }}"
  - alias: The cooldown is over
    condition: template
    value_template: "{{ as_timestamp(now()) - as_timestamp(this.attributes.get('last_triggered'), 0) >= cooldown_s }}"

actions:
  - action: !input notify_action
    data:
      title: "{{ trigger.to_state.name }}"
      message: !input message
      data: >-
        {{ {'image': '/api/image_proxy/' ~ snapshot ~ '?event=' ~ trigger.to_state.attributes.id} if snapshot else {} }}

mode: queued
max_exceeded: silent
